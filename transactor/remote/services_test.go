package remote

import (
	"encoding/xml"
	"errors"
	"fmt"
	"testing"

	"github.com/stretchr/testify/require"

	"github.com/transactors/transactors/tl2"
	"github.com/transactors/transactors/tl2/boost"
	"github.com/transactors/transactors/tl2/cop"
	"github.com/transactors/transactors/transactor"
	"github.com/transactors/transactors/transactor/services"
)

// afar exposes service on a node of its own, and returns what guest finds.
func afar[Req, Resp any](w *world, guest *Node, service *transactor.Service[Req, Resp]) transactor.Caller[Req, Resp] {
	require.NoError(w.t, Expose(w.ctx, w.node(), service.Name(), service))
	return lookup[Req, Resp](w, guest, service.Name())
}

func TestTheClientsOfCollectionsWorkOnRemoteServices(t *testing.T) {
	w := newWorld(t)
	guest := w.node()
	queueService, err := services.ServeQueue(w.system, boost.NewQueue[string](2))
	require.NoError(t, err)
	treeService, err := services.ServeMap(w.system, cop.NewTree[string, int]())
	require.NoError(t, err)
	queue, tree := services.NewQueue(afar(w, guest, queueService)), services.NewMap(afar(w, guest, treeService))

	const jobs = 10
	noneFailed(t, 2, func(role int) (err error) {
		for i := 0; i < jobs && err == nil; i++ {
			err = w.atomically(func(tx *tl2.Tx) error {
				if role == 0 {
					return queue.Offer(tx, fmt.Sprint("job", i))
				}
				job, err := queue.Take(tx)
				return errors.Join(err, tree.Put(tx, job, i))
			})
		}
		return err
	})
	page, err := tl2.Compute(w.ctx, func(tx *tl2.Tx) (services.Page[string, int], error) { return tree.Range(tx, "job7", "k", jobs) })
	require.NoError(t, err)
	require.Equal(t, services.Page[string, int]{Keys: []string{"job7", "job8", "job9"}, Values: []int{7, 8, 9}}, page)

	require.NoError(t, w.atomically(queue.Close))
	require.ErrorIs(t, w.atomically(func(tx *tl2.Tx) error { _, err := queue.Take(tx); return err }), boost.ErrClosed)
}

func TestAbstractLocksTakenInOppositeOrdersOnTwoNodesResolve(t *testing.T) {
	w := newWorld(t)
	guest := w.node()
	var maps [2]*services.Map[int, int]
	for i := range maps {
		service, err := services.ServeMap(w.system, boost.NewHashMap[int, int]())
		require.NoError(t, err)
		maps[i] = services.NewMap(afar(w, guest, service))
	}
	var holding [2]<-chan struct{}
	var hold [2]func()
	for i := range hold {
		holding[i], hold[i] = signal()
	}
	noneFailed(t, 2, func(i int) error {
		return w.atomically(func(tx *tl2.Tx) error {
			err := maps[i].Put(tx, 0, i)
			hold[i]()
			<-holding[1-i]
			return errors.Join(err, maps[1-i].Put(tx, 0, i))
		})
	})
	require.NoError(t, w.atomically(func(tx *tl2.Tx) error {
		first, _, firstErr := maps[0].Get(tx, 0)
		second, _, secondErr := maps[1].Get(tx, 0)
		require.Equal(t, first, second)
		return errors.Join(firstErr, secondErr)
	}))
}

func TestErrorsKeepTheirTextAndRegisteredSentinels(t *testing.T) {
	b := newBank(t)
	expose(b.world, b.west, "fail", func(_ *tl2.Tx, panics int) (int, error) {
		if panics == 1 {
			panic("oops")
		}
		return 0, fmt.Errorf("twice: %w, %w", errFunds, errChanged)
	})
	unaware := b.node()
	unaware.sentinels = nil
	expose(b.world, unaware, "relay", b.lookup(unaware, "fail").Call)
	for _, name := range []string{"fail", "relay"} {
		_, err := b.lookup(b.teller, name).Ask(b.ctx, 0)
		require.EqualError(t, err, "twice: insufficient funds, the caller changed its mind")
		require.ErrorIs(t, err, errFunds)
		require.NotErrorIs(t, err, errChanged)
		_, err = b.lookup(b.teller, name).Ask(b.ctx, 1)
		require.ErrorContains(t, err, "oops")
	}
	require.NoError(t, b.system.Shutdown(b.ctx))
	require.ErrorIs(t, b.pay(1), transactor.ErrStopped)
}

type xmlCodec struct{}

func (xmlCodec) Marshal(value any) ([]byte, error)        { return xml.Marshal(value) }
func (xmlCodec) Unmarshal(data []byte, pointer any) error { return xml.Unmarshal(data, pointer) }

func TestTheCodecCanBeReplaced(t *testing.T) {
	b := newBank(t, WithCodec(xmlCodec{}))
	messages := b.tap("transactors.node.*")
	require.NoError(t, b.pay(10))
	b.requireBalances(90, 10)
	require.Positive(t, messages("<int>-10</int>"))
}
