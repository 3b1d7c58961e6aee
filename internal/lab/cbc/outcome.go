package cbc

import (
	"fmt"

	"github.com/tocsin/tocsin/cbsp"
)

// Outcome gathers the lists of any message from a BSC.
func Outcome(m cbsp.Message) cbsp.Outcome {
	switch m := m.(type) {
	case *cbsp.WriteReplaceComplete:
		return cbsp.Outcome{Cells: m.Cells, Completed: m.Completed}
	case *cbsp.WriteReplaceFailure:
		return cbsp.Outcome{Failures: m.Failures, Cells: m.Cells, Completed: m.Completed}
	case *cbsp.KillComplete:
		return cbsp.Outcome{Cells: m.Cells, Completed: m.Completed}
	case *cbsp.KillFailure:
		return cbsp.Outcome{Failures: m.Failures, Cells: m.Cells, Completed: m.Completed}
	case *cbsp.LoadQueryComplete:
		return cbsp.Outcome{Loading: m.Loading}
	case *cbsp.LoadQueryFailure:
		return cbsp.Outcome{Failures: m.Failures, Loading: m.Loading}
	case *cbsp.MessageStatusQueryComplete:
		return cbsp.Outcome{Completed: m.Completed}
	case *cbsp.MessageStatusQueryFailure:
		return cbsp.Outcome{Failures: m.Failures, Completed: m.Completed}
	case *cbsp.SetDRXComplete:
		return cbsp.Outcome{Cells: m.Cells}
	case *cbsp.SetDRXFailure:
		return cbsp.Outcome{Failures: m.Failures, Cells: m.Cells}
	case *cbsp.ResetComplete:
		return cbsp.Outcome{Cells: m.Cells}
	case *cbsp.ResetFailure:
		return cbsp.Outcome{Failures: m.Failures, Cells: m.Cells}
	case *cbsp.Restart:
		return cbsp.Outcome{Cells: m.Cells}
	case *cbsp.Failure:
		return cbsp.Outcome{Failures: m.Failures}
	default:
		return cbsp.Outcome{}
	}
}

// Refusal describes an answer that is an ERROR INDICATION or has a Failure List,
// and is nil for any other.
func Refusal(answer cbsp.Message) error {
	if m, ok := answer.(*cbsp.ErrorIndication); ok {
		return fmt.Errorf("%v: %v", m.Type(), m.Cause)
	}
	switch failures := Outcome(answer).Failures; len(failures) {
	case 0:
		return nil
	case 1:
		return fmt.Errorf("%v: %v in %v", answer.Type(), failures[0].Cause, failures[0].Cell)
	default:
		return fmt.Errorf("%v: %v in %v, and %d more", answer.Type(), failures[0].Cause, failures[0].Cell, len(failures)-1)
	}
}
