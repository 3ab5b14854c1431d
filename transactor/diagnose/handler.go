package diagnose

import (
	"io"
	"net/http"

	"github.com/transactors/transactors/transactor"
)

// Handler serves a fresh snapshot to each GET: as text, or with ?format=dot as
// Graphviz DOT. It checks no credentials, so mount it where you would mount pprof.
func Handler(system *transactor.System) http.Handler {
	return http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
		if r.Method != http.MethodGet && r.Method != http.MethodHead {
			w.Header().Set("Allow", "GET, HEAD")
			http.Error(w, "diagnose: the method must be GET or HEAD", http.StatusMethodNotAllowed)
			return
		}
		render, mediaType := Snapshot.String, "text/plain"
		switch r.URL.Query().Get("format") {
		case "", "text":
		case "dot":
			render, mediaType = Snapshot.DOT, "text/vnd.graphviz"
		default:
			http.Error(w, "diagnose: the format must be text or dot", http.StatusBadRequest)
			return
		}
		w.Header().Set("Content-Type", mediaType+"; charset=utf-8")
		w.Header().Set("X-Content-Type-Options", "nosniff")
		w.Header().Set("Cache-Control", "no-store")
		_, _ = io.WriteString(w, render(TakeSnapshot(system))) // a client that has left cannot be told
	})
}
