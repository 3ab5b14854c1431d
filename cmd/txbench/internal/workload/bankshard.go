package workload

import (
	"fmt"

	"github.com/transactors/transactors/tl2"
)

// Requests and replies are plain data, and clients know a shard only by Call, so
// that a shard can be anywhere.
type bankService interface {
	Call(tx *tl2.Tx, request bankRequest) (bankReply, error)
}

type bankAction int

const (
	bankBalance  bankAction = iota // replies with the two balances' sum
	bankDeposit                    // adds Cents to checking
	bankSave                       // adds Cents to savings
	bankWithdraw                   // takes Cents from checking, unless that is short
	bankCheque                     // takes Cents from checking, and any penalty; replies with both
	bankEmpty                      // takes all of both balances, and replies with it
	bankAudit                      // replies with the sum of up to auditPage accounts, from this one on
)

const (
	openingCents = 10_000 // in each balance
	penaltyCents = 100
	auditPage    = 1024
)

type bankRequest struct {
	Action  bankAction
	Account int // within the shard
	Cents   int64
}

type bankReply struct {
	Cents   int64
	Refused bool
}

// bankShard is the accounts of one service.
type bankShard []struct{ savings, checking variable }

func newBankShard(accounts int, variables string) bankShard {
	shard := make(bankShard, accounts)
	for i := range shard {
		shard[i].savings, shard[i].checking = newVariable(variables, openingCents), newVariable(variables, openingCents)
	}
	return shard
}

func (s bankShard) handle(tx *tl2.Tx, r bankRequest) (reply bankReply, err error) {
	if r.Account < 0 || r.Account >= len(s) {
		return reply, fmt.Errorf("no account %d in a shard of %d", r.Account, len(s))
	}
	savings, checking := s[r.Account].savings, s[r.Account].checking
	switch r.Action {
	case bankBalance:
		reply.Cents = savings.Get(tx) + checking.Get(tx)
	case bankDeposit:
		checking.Set(tx, checking.Get(tx)+r.Cents)
	case bankSave:
		savings.Set(tx, savings.Get(tx)+r.Cents)
	case bankWithdraw:
		if reply.Refused = checking.Get(tx) < r.Cents; !reply.Refused {
			checking.Set(tx, checking.Get(tx)-r.Cents)
		}
	case bankCheque:
		reply.Cents = r.Cents
		if savings.Get(tx)+checking.Get(tx) < r.Cents {
			reply.Cents += penaltyCents
		}
		checking.Set(tx, checking.Get(tx)-reply.Cents)
	case bankEmpty:
		reply.Cents = savings.Get(tx) + checking.Get(tx)
		savings.Set(tx, 0)
		checking.Set(tx, 0)
	case bankAudit:
		for _, account := range s[r.Account:min(r.Account+auditPage, len(s))] {
			reply.Cents += account.savings.Get(tx) + account.checking.Get(tx)
		}
	default:
		err = fmt.Errorf("unknown action %d", r.Action)
	}
	return reply, err
}
