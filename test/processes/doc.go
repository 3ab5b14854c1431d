// Package processes tests one store under several real processes, some of them killed.
package processes
