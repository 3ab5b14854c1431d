// Package services offers the collections of packages boost and cop as transactor
// services. For each kind, such as a map, ServeMap starts a service on any
// collection of that kind, and NewMap makes a typed client of a
// [transactor.Caller].
//
// A client's methods run in the caller's transaction, which sees its own writes and
// commits them together across any number of services. A method that returns an
// error has changed nothing, and the transaction can go on. What makes a collection
// panic, such as a NaN key, is such an error.
//
// Requests and responses are plain data: JSON can carry them if it can carry the
// keys and values. A New function panics if its service is nil.
package services
