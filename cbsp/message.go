// Package cbsp speaks the Cell Broadcast Service Protocol (TS 48.049), by which
// a Cell Broadcast Centre tells a BSC what its GSM cells are to broadcast.
//
// Each message type is a struct, which a [Dialect] encodes and decodes in either
// direction. A pointer field is an optional element, and an empty list is left
// out. A [Link] is the BSC's end of the TCP connection.
package cbsp

import "fmt"

// Message is a pointer to one of the message structs.
type Message interface {
	Type() MessageType
	encode(*encoder)
	decode(*decoder)
}

// Request is a message that a BSC carries out cell by cell: a [WriteReplace],
// [Kill], [LoadQuery], [MessageStatusQuery], [SetDRX] or [Reset].
type Request interface {
	Message
	// Reply is the request's FAILURE message if any cell failed, and otherwise its
	// COMPLETE message. It takes those lists of the Outcome that the message has.
	Reply(Outcome) Message
	cells() CellList
}

// Outcome is what became of a request in the cells that it named.
type Outcome struct {
	Failures  []CellFailure
	Cells     CellList    // where it succeeded
	Completed []CellCount // how often a CBS message was sent
	Loading   []CellLoad
}

func (o Outcome) failed() bool { return len(o.Failures) > 0 }

// MessageType is a message's first octet (TS 48.049 8.2.2).
type MessageType uint8

// The message types.
const (
	TypeWriteReplace MessageType = iota + 1
	TypeWriteReplaceComplete
	TypeWriteReplaceFailure
	TypeKill
	TypeKillComplete
	TypeKillFailure
	TypeLoadQuery
	TypeLoadQueryComplete
	TypeLoadQueryFailure
	TypeMessageStatusQuery
	TypeMessageStatusQueryComplete
	TypeMessageStatusQueryFailure
	TypeSetDRX
	TypeSetDRXComplete
	TypeSetDRXFailure
	TypeReset
	TypeResetComplete
	TypeResetFailure
	TypeRestart
	TypeFailure
	TypeErrorIndication
	TypeKeepAlive
	TypeKeepAliveComplete
)

var messageTypes = [...]struct {
	name  string
	empty func() Message
}{
	TypeWriteReplace:               {"WRITE-REPLACE", empty[WriteReplace]},
	TypeWriteReplaceComplete:       {"WRITE-REPLACE COMPLETE", empty[WriteReplaceComplete]},
	TypeWriteReplaceFailure:        {"WRITE-REPLACE FAILURE", empty[WriteReplaceFailure]},
	TypeKill:                       {"KILL", empty[Kill]},
	TypeKillComplete:               {"KILL COMPLETE", empty[KillComplete]},
	TypeKillFailure:                {"KILL FAILURE", empty[KillFailure]},
	TypeLoadQuery:                  {"LOAD QUERY", empty[LoadQuery]},
	TypeLoadQueryComplete:          {"LOAD QUERY COMPLETE", empty[LoadQueryComplete]},
	TypeLoadQueryFailure:           {"LOAD QUERY FAILURE", empty[LoadQueryFailure]},
	TypeMessageStatusQuery:         {"MESSAGE STATUS QUERY", empty[MessageStatusQuery]},
	TypeMessageStatusQueryComplete: {"MESSAGE STATUS QUERY COMPLETE", empty[MessageStatusQueryComplete]},
	TypeMessageStatusQueryFailure:  {"MESSAGE STATUS QUERY FAILURE", empty[MessageStatusQueryFailure]},
	TypeSetDRX:                     {"SET-DRX", empty[SetDRX]},
	TypeSetDRXComplete:             {"SET-DRX COMPLETE", empty[SetDRXComplete]},
	TypeSetDRXFailure:              {"SET-DRX FAILURE", empty[SetDRXFailure]},
	TypeReset:                      {"RESET", empty[Reset]},
	TypeResetComplete:              {"RESET COMPLETE", empty[ResetComplete]},
	TypeResetFailure:               {"RESET FAILURE", empty[ResetFailure]},
	TypeRestart:                    {"RESTART", empty[Restart]},
	TypeFailure:                    {"FAILURE", empty[Failure]},
	TypeErrorIndication:            {"ERROR INDICATION", empty[ErrorIndication]},
	TypeKeepAlive:                  {"KEEP-ALIVE", empty[KeepAlive]},
	TypeKeepAliveComplete:          {"KEEP-ALIVE COMPLETE", empty[KeepAliveComplete]},
}

func empty[M any, P interface {
	*M
	Message
}]() Message {
	return P(new(M))
}

func (t MessageType) known() bool { return t > 0 && int(t) < len(messageTypes) }

func (t MessageType) String() string {
	if !t.known() {
		return fmt.Sprintf("message type 0x%02x", uint8(t))
	}
	return messageTypes[t].name
}
