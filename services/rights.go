package services

import (
	"slices"
	"time"

	"github.com/nats-io/nats-server/v2/server"

	"plethora/contracts"
	"plethora/internal/pki"
)

// rights are the subjects on which a holder of credentials may act.
type rights struct{ publish, subscribe []string }

func join(all ...rights) (sum rights) {
	for _, r := range all {
		sum.publish, sum.subscribe = append(sum.publish, r.publish...), append(sum.subscribe, r.subscribe...)
	}
	return sum
}

func sends(kind contracts.Kind) rights { return rights{publish: []string{kind.Subjects()}} }

func hears(kinds ...contracts.Kind) (r rights) {
	for _, kind := range kinds {
		r.subscribe = append(r.subscribe, kind.Subjects())
	}
	return r
}

func keepsStream(name string) rights {
	const api = "$JS.API.STREAM."
	return rights{publish: []string{api + "CREATE." + name, api + "UPDATE." + name, api + "INFO." + name, api + "MSG.GET." + name}}
}

func produces(kind contracts.Kind) rights { return join(sends(kind), keepsStream(streamName(kind))) }

func readsStreams(kinds ...contracts.Kind) (r rights) {
	for _, kind := range kinds {
		name := streamName(kind)
		r.publish = append(r.publish, "$JS.API.STREAM.INFO."+name, "$JS.API.STREAM.MSG.GET."+name, "$JS.API.CONSUMER.MSG.NEXT."+name+".*",
			"$JS.ACK."+name+".>", "$JS.ACK.*.*."+name+".>")
		for _, verb := range []string{"CREATE", "INFO", "RESET", "DELETE"} {
			r.publish = append(r.publish, "$JS.API.CONSUMER."+verb+"."+name+".>")
		}
	}
	return r
}

func stageRights(in, out contracts.Kind) rights {
	return join(hears(in), readsStreams(in), produces(out))
}

// serviceRights is all that each service does on the bus, beside its heartbeat,
// clocks and answers.
var serviceRights = map[string]rights{
	"acquisition": join(hears(contracts.Statuses), produces(contracts.Frames)),
	"filtering":   stageRights(contracts.Frames, contracts.Waves),
	"estimation":  stageRights(contracts.Waves, contracts.Estimates),
	"quality":     stageRights(contracts.Estimates, contracts.Readings),
	"alarms": join(hears(contracts.Readings, contracts.Commands), produces(contracts.Events), sends(contracts.Statuses), sends(contracts.Commands),
		keepsStream("KV_"+alarmBucketName), rights{publish: []string{"$KV." + alarmBucketName + ".>", "$JS.API.DIRECT.GET.KV_" + alarmBucketName + ".>"}}),
	"recorder": join(hears(contracts.Queries), readsStreams(contracts.Frames, contracts.Readings, contracts.Events)),
	"interop":  join(hears(contracts.Statuses), readsStreams(contracts.Readings, contracts.Events)),
	"station":  join(hears(contracts.Frames, contracts.Readings, contracts.Statuses), sends(contracts.Commands), sends(contracts.Queries)),
}

func commonRights(service string) rights {
	return rights{
		publish: []string{contracts.Healths.Subject(service), contracts.ClockSubject(">"), "$JS.API.INFO"},
		subscribe: []string{
			contracts.Healths.Subjects(), contracts.ClockSubject(homeSite + ".*"),
			inboxPrefix(homeSite, service) + ".>", storedPrefix(service) + ".>",
		},
	}
}

// ambulanceRights let a remote unit speak for itself alone, and hear of no other.
func ambulanceRights(unit string) rights {
	site, token := remoteSite(unit), contracts.Token(unit)
	return rights{
		publish: []string{
			contracts.Readings.Subject(unit), contracts.Statuses.Subject(unit), contracts.Events.Subject(unit), backlogSubject("*", token),
			contracts.ClockSubject(homeSite + ".*"), inboxPrefix(homeSite, "*") + "." + site + ".*",
		},
		subscribe: []string{contracts.Commands.Subject(unit), contracts.ClockSubject(site + ".*"), inboxPrefix(site, "*") + ".>"},
	}
}

// users lists everyone whom a secured bus lets in.
func (c *Config) users() (users []*server.User) {
	add := func(holder, connection string, r rights) *server.Permissions {
		permissions := &server.Permissions{
			Publish:   &server.SubjectPermission{Allow: slices.Clone(r.publish)},
			Subscribe: &server.SubjectPermission{Allow: slices.Clone(r.subscribe)},
		}
		users = append(users, &server.User{
			Username: pki.Identity(holder).String(), Permissions: permissions, AllowedConnectionTypes: map[string]struct{}{connection: {}},
		})
		return permissions
	}
	for service, own := range serviceRights {
		add(service, "STANDARD", join(own, commonRights(service))).Response = &server.ResponsePermission{MaxMsgs: 1, Expires: time.Minute}
	}
	for _, unit := range c.Units {
		if unit.Remote {
			add(remoteSite(unit.Name), "LEAFNODE", ambulanceRights(unit.Name))
		}
	}
	return users
}
