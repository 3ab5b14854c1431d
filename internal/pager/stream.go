package pager

// CopyOut fills data from a space seen as one run of bytes, starting offset bytes
// after the start of page first.
func (t *Txn) CopyOut(data []byte, space *Space, first uint32, offset int64) {
	for len(data) > 0 {
		page, _ := t.Read(space, first+uint32(offset/Payload))
		n := copy(data, page[offset%Payload:Payload])
		data, offset = data[n:], offset+int64(n)
	}
}

// CopyIn is the reverse of CopyOut.
func (t *Txn) CopyIn(data []byte, space *Space, first uint32, offset int64) {
	for len(data) > 0 {
		n := copy(t.Write(space, first+uint32(offset/Payload))[offset%Payload:Payload], data)
		data, offset = data[n:], offset+int64(n)
	}
}
