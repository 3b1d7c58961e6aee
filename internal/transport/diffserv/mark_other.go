//go:build !unix

package diffserv

import "errors"

func setField(_, _ int) error { return errors.ErrUnsupported }
