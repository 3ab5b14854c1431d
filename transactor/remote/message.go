package remote

import (
	"bytes"
	"encoding/json"
	"errors"
	"fmt"

	"github.com/nats-io/nats.go"
)

// The caller's node is the coordinator, and drives each branch by requests, one at a time:
//
//	call, send -> result | retry | callout     resume -> result | retry | callout
//	check -> ok          lock -> ok            vote -> ok (prepared, or read-only and done)
//	commit, abort -> done                      watch -> gone, once something it read changes
//
// Any request may be answered by gone (run the transaction again), failed (give it up) or
// working (ask again). Requests are numbered, and sent again until answered; a branch
// answers a repeat with its last reply. A branch that hears nothing sends ping.
//
// A branch does not call other nodes itself. It replies with a callout, which the coordinator
// carries out, perhaps by a call back into the same branch, and answers with resume. So the
// coordinator knows every branch, and the whole transaction is one stack of calls.
//
// Calls are numbered in that order too, and every scope's rollback comes down to "undo the
// calls from n on", which travels with the next request. In case none follows soon, it also goes
// at once as undo, which has no number of its own and gets no reply.

const protocolVersion = 1

type kind string

const (
	kindCall   kind = "call"
	kindSend   kind = "send"
	kindResume kind = "resume"
	kindCheck  kind = "check"
	kindWatch  kind = "watch"
	kindLock   kind = "lock"
	kindVote   kind = "vote"
	kindCommit kind = "commit"
	kindAbort  kind = "abort"
	kindAlive  kind = "alive"
	kindUndo   kind = "undo"

	kindResult  kind = "result"
	kindRetry   kind = "retry"
	kindCallout kind = "callout"
	kindOK      kind = "ok"
	kindDone    kind = "done"
	kindGone    kind = "gone"
	kindFailed  kind = "failed"
	kindWorking kind = "working"
	kindPing    kind = "ping"
)

type reason string

const (
	whyMoved reason = "moved" // the node does not have the name
	whyStale reason = "stale" // something that it read has changed
	whyLate  reason = "late"  // it waited too long for locks
	whyEnded reason = "ended" // in alive: the coordinator has forgotten the branch
)

// message travels as a line of JSON, and then the payload as the codec made it.
type message struct {
	Version int    `json:"v"`
	Kind    kind   `json:"kind"`
	Branch  string `json:"branch,omitempty"` // a new one for each attempt
	Seq     int    `json:"seq,omitempty"`    // from 1

	Service string `json:"service,omitempty"`
	OneWay  bool   `json:"oneway,omitempty"` // the callout is a send
	Call    int    `json:"call,omitempty"`   // the number of the latest call
	Undo    int    `json:"undo,omitempty"`
	Retry   bool   `json:"retry,omitempty"` // the callout called Retry
	Error   *fault `json:"error,omitempty"`
	Changes bool   `json:"changes,omitempty"` // the branch has some to commit
	Why     reason `json:"why,omitempty"`     // it is gone

	Age      uint64 `json:"age,omitempty"`
	Losses   int    `json:"losses,omitempty"`
	Decision string `json:"decision,omitempty"`
	Ordinal  uint8  `json:"ordinal,omitempty"` // the branch's, within the decision

	// Opening tells a branch from one that a very late copy of its first request has opened.
	Opening uint64 `json:"opening,omitempty"`

	payload []byte
}

func (m message) encode() []byte {
	m.Version = protocolVersion
	head, _ := json.Marshal(m) // it has no field that can fail
	return append(append(head, '\n'), m.payload...)
}

func decodeMessage(data []byte) (m message, err error) {
	const longestBranch = 64
	head, payload, _ := bytes.Cut(data, []byte("\n"))
	err = json.Unmarshal(head, &m)
	switch m.payload = payload; {
	case m.Version != protocolVersion && (err == nil || m.Version != 0):
		return m, fmt.Errorf("remote: the message is of protocol version %d, and this node speaks %d", m.Version, protocolVersion)
	case err != nil:
		return m, fmt.Errorf("remote: malformed message: %w", err)
	case m.Branch == "" || len(m.Branch) > longestBranch || min(m.Seq, m.Call, m.Undo, m.Losses) < 0:
		return m, errors.New("remote: malformed message: no branch, or a negative number")
	}
	return m, nil
}

// headRoom is more than any message takes beside its payload.
const headRoom = 32 << 10

func (n *Node) checkSize(what string, payload []byte) error {
	if limit := max(int(n.conn.MaxPayload())-headRoom, int(n.conn.MaxPayload())/2); len(payload) > limit {
		return fmt.Errorf("remote: the %s has %d bytes, and this NATS carries %d: %w", what, len(payload), limit, nats.ErrMaxPayload)
	}
	return nil
}

// tell sends a message that wants no answer. If it is lost, the other side asks again.
func (n *Node) tell(subject string, m message) { _ = n.conn.Publish(subject, m.encode()) }

func (n *Node) ask(subject string, data []byte) { _ = n.conn.PublishRequest(subject, n.subject, data) }
