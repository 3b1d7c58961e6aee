package disk_test

import (
	"errors"
	"os"
	"path/filepath"
	"testing"

	"github.com/tocsin/tocsin/agent/internal/disk"
)

func TestAFolderHasOneUser(t *testing.T) {
	path := filepath.Join(t.TempDir(), "new", "state")
	first, second := disk.At(path), disk.At(path)
	defer second.Close()
	if err := first.Sync(); err != nil {
		t.Fatal(err)
	}
	if _, err := second.Create("file"); !errors.Is(err, disk.ErrInUse) {
		t.Errorf("the second user got %v", err)
	}
	first.Close()
	if err := second.Sync(); err != nil {
		t.Errorf("after the first has left: %v", err)
	}
}

func TestADeletedFolderIsNoticedAndMadeAgain(t *testing.T) {
	path := filepath.Join(t.TempDir(), "state")
	folder := disk.At(path)
	defer folder.Close()
	file, err := folder.Create("file")
	if err != nil {
		t.Fatal(err)
	}
	defer file.Close()
	if err := os.RemoveAll(path); err != nil {
		t.Fatal(err)
	}
	if file.Sync() == nil {
		t.Error("a deleted file passes for durable")
	}
	if file, err = folder.Create("file"); err != nil || file.Sync() != nil || file.Close() != nil {
		t.Errorf("the folder is not made again: %v", err)
	}
}
