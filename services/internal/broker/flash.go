package broker

import (
	"crypto/sha256"
	"encoding/hex"
	"encoding/json"
	"errors"
	"io/fs"
	"os"
	"path/filepath"

	"github.com/minio/highwayhash"
	"github.com/nats-io/nats-server/v2/server"

	"plethora/contracts"
)

// BatchAbove is the number of units above which frames and readings are stored in
// atomic batches. The bus syncs its disk once for each message, or once for a
// batch. Live subscribers lose nothing by it, as they get each message at once.
const BatchAbove = 8

// SyncsByTimer says whether a kind's stream is to be synced each timing.SyncPeriod,
// and not for every message. Each sync writes a whole page, and four a second wear
// out an appliance's memory card. Events and the saved state are always synced at once.
func (b *Broker) SyncsByTimer(kind contracts.Kind) bool {
	return b != nil && b.options.syncsByTimer(kind)
}

func (o *Options) syncsByTimer(kind contracts.Kind) bool {
	return !o.Standalone && len(o.Config.Units) <= BatchAbove && (kind == contracts.Frames || kind == contracts.Readings)
}

// setSyncing makes stored streams sync as the options ask, before the server opens
// them. The server itself lets that be chosen only for a new stream.
func setSyncing(o *Options, storeDir string) (err error) {
	for _, kind := range []contracts.Kind{contracts.Frames, contracts.Readings} {
		mode := server.DefaultPersistMode
		if o.syncsByTimer(kind) {
			mode = server.AsyncPersistMode
		}
		err = errors.Join(err, setPersistMode(filepath.Join(storeDir, "jetstream", server.DEFAULT_GLOBAL_ACCOUNT, "streams", StreamName(kind)), mode))
	}
	return err
}

func setPersistMode(dir string, mode server.PersistModeType) error {
	path, sumPath := filepath.Join(dir, server.JetStreamMetaFile), filepath.Join(dir, server.JetStreamMetaFileSum)
	text, err := os.ReadFile(path)
	if errors.Is(err, fs.ErrNotExist) {
		return nil
	}
	var stream server.FileStreamInfo
	if err := errors.Join(err, json.Unmarshal(text, &stream)); err != nil {
		return err
	}
	// The checksum is written anew if need be, in case a power cut came between the two files.
	if stream.PersistMode != mode {
		stream.PersistMode, stream.AllowAtomicPublish = mode, mode == server.DefaultPersistMode
		text, err = json.Marshal(stream)
		if err != nil {
			return err
		}
		if err := replaceFile(path, text); err != nil {
			return err
		}
	}
	key := sha256.Sum256([]byte(filepath.Base(dir)))
	hash, err := highwayhash.New64(key[:])
	if err != nil {
		return err
	}
	_, _ = hash.Write(text) // a hash takes everything
	sum := hex.EncodeToString(hash.Sum(nil))
	if stored, _ := os.ReadFile(sumPath); string(stored) == sum {
		return nil
	}
	return replaceFile(sumPath, []byte(sum))
}

func replaceFile(path string, data []byte) error {
	next, err := os.OpenFile(path+".new", os.O_WRONLY|os.O_CREATE|os.O_TRUNC|os.O_SYNC, 0o600)
	if err != nil {
		return err
	}
	_, err = next.Write(data)
	if err := errors.Join(err, next.Close()); err != nil {
		return err
	}
	return os.Rename(next.Name(), path)
}
