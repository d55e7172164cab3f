package uplinksvc

import (
	"crypto/rand"
	"fmt"
	random "math/rand/v2"
	"slices"
	"strings"
	"time"

	"github.com/nats-io/nats.go"

	"plethora/contracts"
	"plethora/internal/packet"
	"plethora/internal/topology"
	"plethora/services/internal/broker"
	"plethora/services/internal/config"
	"plethora/services/internal/telemetry"
)

// backlogLane is the lane of the backlog. Those before it carry live data.
const backlogLane = packet.Lanes - 1

// link is the lanes to the hospital, and what is known of their other end.
type link struct {
	unit    string
	session uint32
	lanes   []*lane
	answers chan answer
	pace    pace
	// connected says that a live lane is up.
	connected bool
	// gateway is the subject for packets. It is empty if the hospital has no gateway,
	// as one of the first release, which is sent each message as it is.
	gateway string
}

type answer struct {
	lane *lane
	msg  *nats.Msg
}

func newLink(c *config.Config, report *telemetry.Reporter) *link {
	k := &link{unit: c.Units[0].Name, session: random.Uint32(), answers: make(chan answer, 4*packet.MaxMessages)}
	for number := range byte(packet.Lanes) {
		l := &lane{packer: packet.Packer{Lane: number}}
		l.inbox = fmt.Sprint(broker.InboxPrefix(config.Site(c), topology.Uplink), ".", number, rand.Text()[:3], ".")
		l.leaf = &leaf{config: c, report: report, name: fmt.Sprint("lane-", number), hears: []string{l.inbox + "*"}, deliver: func(msg *nats.Msg) {
			select {
			case k.answers <- answer{l, msg}:
			default: // its question expires
			}
		}}
		k.lanes = append(k.lanes, l)
	}
	return k
}

func (k *link) liveLanes() []*lane { return k.lanes[:backlogLane] }

// maintain follows the lanes as they come and go, and gives up what will not be answered.
func (k *link) maintain() {
	before := k.connected
	k.connected = false
	for _, l := range k.liveLanes() {
		up, trip := l.up()
		if up && !before {
			k.pace.startAnew(time.Now(), trip)
		}
		k.connected = k.connected || up
	}
	gateway := k.gateway
	if k.connected && !slices.ContainsFunc(k.liveLanes(), k.reachesGateway) {
		k.gateway = k.findGateway()
	}
	for _, l := range k.lanes {
		if k.gateway == gateway && k.usable(l) {
			l.expire(giveUpAfter)
		} else {
			l.expire(0)
			l.reset()
		}
	}
}

func (k *link) reachesGateway(l *lane) bool {
	return k.gateway != "" && len(l.listening(k.gateway)) > 0
}

func (k *link) usable(l *lane) bool {
	up, _ := l.up()
	return up && (k.gateway == "" || k.reachesGateway(l))
}

func (k *link) findGateway() string {
	for _, l := range k.liveLanes() {
		for _, who := range l.listening(broker.BacklogSubject("*", contracts.Token(k.unit))) {
			if strings.HasPrefix(who.subject, broker.GatewayPrefix) {
				return strings.TrimSuffix(who.subject, "*") + contracts.Token(k.unit)
			}
		}
	}
	return ""
}

// queueing is how long live data waits on the link at present. A lost packet delays
// one lane and a full link all of them, so the quickest tells.
func (k *link) queueing() time.Duration {
	var quickest time.Duration
	for _, l := range k.liveLanes() {
		if trip := l.roundTrip(); trip > 0 && (quickest == 0 || trip < quickest) {
			quickest = trip
		}
	}
	return max(0, quickest-k.pace.base)
}

// gather is how long messages are gathered for one packet. On a slow link, fewer
// packets cost fewer bytes, and fewer of them are lost.
func (k *link) gather() time.Duration {
	return min(3*(k.pace.base+k.queueing()), longestGather)
}
