// Package layout checks the shape of the library: what imports what, and what its packages export.
package layout
