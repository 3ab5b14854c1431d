package timeline

import (
	"fmt"
	"slices"
	"strings"

	"github.com/transactors/transactors/internal/observe"
)

// topic is what events must have in common to share a line.
type topic struct {
	kind            observe.Kind
	subject, detail string
}

type line struct {
	topic
	who   []string
	peers []string // the senders that a receive made who depend on
}

// tell words what the line's parties did.
func (l *line) tell(s *scene) string {
	ending, is := "s", "is"
	if len(l.who) > 1 {
		ending, is = "", "are"
	}
	switch l.kind {
	case observe.Sent:
		// Who took a message says more than the name of a private mailbox.
		to := l.subject
		if taken := s.find(topic{observe.Received, l.subject, l.detail}); taken != nil {
			to = list(taken.who)
		}
		return fmt.Sprintf("send%s %q to %s", ending, l.detail, to)
	case observe.Received:
		text := fmt.Sprintf("receive%s %q", ending, l.detail)
		if len(l.peers) > 0 {
			text += fmt.Sprintf(", so depend%s on %s", ending, list(l.peers))
		}
		return text
	case observe.Called:
		return fmt.Sprintf("call%s %s: %s", ending, l.subject, l.detail)
	case observe.Doomed:
		return fmt.Sprintf("%s ROLLED BACK too, for depending on %s", is, l.subject)
	case observe.Aborted:
		return fmt.Sprintf("%s ROLLED BACK: %s", is, l.detail)
	default:
		if len(l.who) > 1 {
			return "COMMIT together, as one cluster"
		}
		return "COMMITS"
	}
}

// with adds names to a sorted set.
func with(set []string, names ...string) []string {
	set = append(set, names...)
	slices.Sort(set)
	return slices.Compact(set)
}

func list(names []string) string { return strings.Join(names, ", ") }
