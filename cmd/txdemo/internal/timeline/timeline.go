// Package timeline tells the runtime's events in plain English.
//
// Within a scene, events that differ only in who took part share one line, at the
// place of the first, with the names sorted. That keeps the story short, and the
// same however the goroutines were scheduled.
package timeline

import (
	"fmt"
	"io"
	"slices"
	"strings"
	"sync"
	"unicode/utf8"

	"github.com/transactors/transactors/internal/observe"
)

// Timeline collects events into scenes. The zero Timeline is ready.
type Timeline struct {
	// mu guards the rest. Rank: leaf.
	mu      sync.Mutex
	scenes  []*scene
	senders map[string]string // whom each has just come to depend on, until its receive is told
	doomed  map[string]bool   // told as rolled back, though its own Aborted is yet to come
	reasons map[string]string // see Explain
}

type scene struct {
	title string
	lines []*line
	notes []string
}

// Scene starts a new part of the story. Events before the first are dropped.
func (t *Timeline) Scene(title string) {
	t.mu.Lock()
	defer t.mu.Unlock()
	if t.scenes == nil {
		t.senders, t.doomed, t.reasons = map[string]string{}, map[string]bool{}, map[string]string{}
	}
	t.scenes = append(t.scenes, &scene{title: title})
}

// Note adds a closing remark to the current scene.
func (t *Timeline) Note(text string) {
	t.mu.Lock()
	defer t.mu.Unlock()
	s := t.scenes[len(t.scenes)-1]
	s.notes = append(s.notes, text)
}

// Explain gives the error that who's body is about to return, which events do not
// carry.
func (t *Timeline) Explain(who string, err error) {
	t.mu.Lock()
	defer t.mu.Unlock()
	t.reasons[who] = err.Error()
}

// Record takes one event. It suits [observe.Subscribe].
func (t *Timeline) Record(e observe.Event) {
	t.mu.Lock()
	defer t.mu.Unlock()
	if e.Who == "" || t.scenes == nil {
		return
	}
	s := t.scenes[len(t.scenes)-1]
	switch e.Kind {
	case observe.Depended:
		t.senders[e.Who] = e.Peer
	case observe.Sent, observe.Called:
		s.add(topic{e.Kind, e.Subject, fmt.Sprint(e.Message)}, e.Who)
	case observe.Received:
		l := s.add(topic{e.Kind, e.Subject, fmt.Sprint(e.Message)}, e.Who)
		if sender, ok := t.senders[e.Who]; ok {
			l.peers = with(l.peers, sender)
			delete(t.senders, e.Who)
		}
	case observe.Doomed:
		t.doomed[e.Who] = true
		s.add(topic{kind: e.Kind, subject: e.Peer}, e.Who)
	case observe.Aborted:
		if reason := t.reason(e); reason != "" {
			s.add(topic{kind: e.Kind, detail: reason}, e.Who)
		}
	case observe.Clustered:
		s.add(topic{kind: e.Kind, subject: list(with(nil, e.Members...))}, e.Members...)
	case observe.Committed:
		if !s.clustered(e.Who) {
			s.add(topic{kind: e.Kind, subject: e.Who}, e.Who)
		}
	}
}

// reason says why an attempt was rolled back, or "" if that is not worth a line.
func (t *Timeline) reason(e observe.Event) string {
	switch {
	case t.doomed[e.Who]:
		delete(t.doomed, e.Who)
		return ""
	case e.Cause == observe.Error:
		defer delete(t.reasons, e.Who)
		return t.reasons[e.Who]
	case e.Subject != "":
		return fmt.Sprintf("%v over %s", e.Cause, e.Subject)
	default:
		return e.Cause.String()
	}
}

func (s *scene) find(about topic) *line {
	if at := slices.IndexFunc(s.lines, func(l *line) bool { return l.topic == about }); at >= 0 {
		return s.lines[at]
	}
	return nil
}

func (s *scene) add(about topic, who ...string) *line {
	l := s.find(about)
	if l == nil {
		l = &line{topic: about}
		s.lines = append(s.lines, l)
	}
	l.who = with(l.who, who...)
	return l
}

func (s *scene) clustered(who string) bool {
	return slices.ContainsFunc(s.lines, func(l *line) bool {
		return l.kind == observe.Clustered && slices.Contains(l.who, who)
	})
}

// Print writes the story so far.
func (t *Timeline) Print(w io.Writer) error {
	t.mu.Lock()
	width := 0
	for _, s := range t.scenes {
		for _, l := range s.lines {
			width = max(width, utf8.RuneCountInString(list(l.who)))
		}
	}
	var out strings.Builder
	for _, s := range t.scenes {
		fmt.Fprintf(&out, "\n%s\n", s.title)
		for _, l := range s.lines {
			fmt.Fprintf(&out, "  %-*s  %s\n", width, list(l.who), l.tell(s))
		}
		for _, note := range s.notes {
			fmt.Fprintf(&out, "  => %s\n", note)
		}
	}
	t.mu.Unlock()
	_, err := io.WriteString(w, out.String())
	return err
}
