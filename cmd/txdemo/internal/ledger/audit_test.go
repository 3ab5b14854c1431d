package ledger

import (
	"testing"

	"github.com/stretchr/testify/require"
	"go.uber.org/goleak"
)

func TestMain(m *testing.M) { goleak.VerifyTestMain(m) }

func TestTheAuditFindsALostOrHalfDoneTransfer(t *testing.T) {
	done := Transfer{"1", "ann", "bob", 10}
	books := Books{map[string]int{"ann": 990, "bob": 1010, "cy": 1000, "di": 1000}, map[string]Transfer{"1": done}}
	total, err := books.Audit([]Transfer{done})
	require.NoError(t, err)
	require.Equal(t, 4000, total)
	_, err = books.Audit([]Transfer{done, {"2", "cy", "di", 5}})
	require.ErrorContains(t, err, "is lost")
	books.Balances["cy"] -= 5
	_, err = books.Audit([]Transfer{done})
	require.ErrorContains(t, err, "but the journal gives")
}
