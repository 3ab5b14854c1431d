package layout

import (
	"context"
	"errors"
	"reflect"
	"runtime"
	"testing"
	"testing/synctest"
	"time"

	"github.com/stretchr/testify/assert"

	"github.com/transactors/transactors/barrier"
	"github.com/transactors/transactors/mailbox"
	"github.com/transactors/transactors/rendezvous"
	"github.com/transactors/transactors/tl2"
	"github.com/transactors/transactors/tl2/boost"
	"github.com/transactors/transactors/tl2/cop"
	"github.com/transactors/transactors/tl2/durable"
	"github.com/transactors/transactors/tl2/durable/cobtree"
	"github.com/transactors/transactors/tl2/sqltx"
	"github.com/transactors/transactors/transactor"
	"github.com/transactors/transactors/transactor/diagnose"
	"github.com/transactors/transactors/transactor/services"
)

// A zero Var works, so people will try the zero of everything else.
func TestAZeroValueWorksOrSaysHowToMakeOne(t *testing.T) {
	for _, zero := range []any{
		new(tl2.Var[int]), new(mailbox.Mailbox[int]), new(barrier.Barrier), new(rendezvous.Rendezvous[int]), new(rendezvous.SyncQueue[int]),
		new(boost.Counter), new(boost.EagerVar[int]), new(boost.HashMap[int, int]), new(boost.IDs), new(boost.Locks[int]),
		new(boost.Map[int, int]), new(boost.Pool[int]), new(boost.PriorityQueue[int]), new(boost.Queue[int]), new(boost.RefCount),
		new(boost.Semaphore), new(boost.Set[int]), new(cop.List[int]), new(cop.Tree[int, int]), new(cop.UnionFind),
		new(durable.Store), new(durable.Region), new(cobtree.Tree), new(cobtree.Map[int, int]), new(sqltx.DB),
		new(transactor.System), new(transactor.Ref[int]), new(transactor.Service[int, int]), new(transactor.Supervisor),
		new(transactor.Future[int]), new(transactor.Timer), new(diagnose.Collector),
		new(services.Map[int, int]), new(services.Set[int]), new(services.Queue[int]), new(services.PriorityQueue[int]),
		new(services.Counter), new(services.IDs), new(services.Pool[int]), new(services.RefCount), new(services.Semaphore),
		new(services.UnionFind),
	} {
		pointer := reflect.TypeOf(zero)
		for method := range pointer.Methods() {
			var crashed bool
			synctest.Test(t, func(t *testing.T) {
				ctx, cancel := context.WithTimeout(t.Context(), time.Second)
				defer cancel()
				defer func() { _, crashed = recover().(runtime.Error) }()
				_ = tl2.Atomically(ctx, func(tx *tl2.Tx) error {
					call(reflect.New(pointer.Elem()).Method(method.Index), ctx, tx)
					return errors.New("enough")
				})
			})
			assert.False(t, crashed, "%v.%s", pointer, method.Name)
		}
	}
}

// call passes the given values where they fit and zeros elsewhere, and runs an iterator that it gets back.
func call(f reflect.Value, given ...any) {
	var args []reflect.Value
	for in := range f.Type().Ins() {
		arg := reflect.Zero(in)
		for _, value := range given {
			if reflect.TypeOf(value).AssignableTo(in) {
				arg = reflect.ValueOf(value)
			}
		}
		args = append(args, arg)
	}
	if f.Type().IsVariadic() {
		args = args[:len(args)-1]
	}
	for _, result := range f.Call(args) {
		if result.Kind() == reflect.Func && result.Type().CanSeq() {
			for range result.Seq() {
			}
		} else if result.Kind() == reflect.Func && result.Type().CanSeq2() {
			for range result.Seq2() {
			}
		}
	}
}
