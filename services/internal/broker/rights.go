package broker

import (
	"time"

	"github.com/nats-io/nats-server/v2/server"

	"plethora/contracts"
	"plethora/internal/pki"
	"plethora/internal/topology"
	"plethora/services/internal/config"
)

// InboxPrefix begins the subjects on which a service gets answers. Each service
// has its own, so that none can read another's.
func InboxPrefix(site, service string) string { return "_INBOX." + site + "." + service }

// StoredPrefix begins the subjects on which the bus confirms storage. They do not
// cross to an ambulance, which must not take the hospital's word for its own disk's.
func StoredPrefix(service string) string { return "_STORED." + service }

// rights are the subjects on which a holder of credentials may act.
type rights struct{ publish, subscribe []string }

// serviceRights allow what a service's row in the topology says, and what every
// service needs for its heartbeat, clocks and answers.
func serviceRights(service topology.Service) rights {
	r := rights{
		publish: []string{contracts.Healths.Subject(service.Name), contracts.ClockSubject(">"), "$JS.API.INFO"},
		subscribe: []string{
			contracts.Healths.Subjects(), contracts.ClockSubject(config.HomeSite + ".*"),
			InboxPrefix(config.HomeSite, service.Name) + ".>", StoredPrefix(service.Name) + ".>",
		},
	}
	for _, kind := range service.Hears {
		r.subscribe = append(r.subscribe, kind.Subjects())
		if kind == contracts.Queries { // a remote unit asks on the subjects that it has for its backlog
			r.subscribe = append(r.subscribe, BacklogSubject(kind, "*"))
		}
	}
	for _, kind := range service.Sends {
		r.publish = append(r.publish, kind.Subjects())
	}
	for _, kind := range service.Reads {
		r.allowReading(StreamName(kind))
	}
	if service.Output != "" {
		r.publish = append(r.publish, service.Output.Subjects())
		r.allowKeeping(StreamName(service.Output))
	}
	if service.SavesState {
		r.publish = append(r.publish, "$KV."+StateBucket+".>", "$JS.API.DIRECT.GET."+StateStream+".>")
		r.allowKeeping(StateStream)
	}
	return r
}

func (r *rights) allowKeeping(stream string) {
	for _, verb := range []string{"CREATE", "UPDATE", "INFO", "MSG.GET"} {
		r.publish = append(r.publish, "$JS.API.STREAM."+verb+"."+stream)
	}
}

func (r *rights) allowReading(stream string) {
	r.publish = append(r.publish, "$JS.API.STREAM.INFO."+stream, "$JS.API.STREAM.MSG.GET."+stream,
		"$JS.API.CONSUMER.MSG.NEXT."+stream+".*", "$JS.ACK."+stream+".>", "$JS.ACK.*.*."+stream+".>")
	for _, verb := range []string{"CREATE", "INFO", "RESET", "DELETE"} {
		r.publish = append(r.publish, "$JS.API.CONSUMER."+verb+"."+stream+".>")
	}
}

// ambulanceRights let a remote unit speak for itself alone, and hear of no other.
func ambulanceRights(unit string) rights {
	site, token := config.RemoteSite(unit), contracts.Token(unit)
	return rights{
		publish: []string{
			contracts.Readings.Subject(unit), contracts.Statuses.Subject(unit), contracts.Events.Subject(unit), BacklogSubject("*", token),
			contracts.ClockSubject(config.HomeSite + ".*"), InboxPrefix(config.HomeSite, "*") + "." + site + ".*",
		},
		subscribe: []string{contracts.Commands.Subject(unit), contracts.ClockSubject(site + ".*"), InboxPrefix(site, "*") + ".>"},
	}
}

// users lists everyone whom a secured bus lets in.
func users(c *config.Config) (all []*server.User) {
	add := func(holder, connection string, r rights) *server.Permissions {
		permissions := &server.Permissions{
			Publish:   &server.SubjectPermission{Allow: r.publish},
			Subscribe: &server.SubjectPermission{Allow: r.subscribe},
		}
		all = append(all, &server.User{
			Username: pki.Identity(holder).String(), Permissions: permissions, AllowedConnectionTypes: map[string]struct{}{connection: {}},
		})
		return permissions
	}
	for _, service := range topology.Services {
		if !service.Aboard {
			permissions := add(service.Name, "STANDARD", serviceRights(service))
			permissions.Response = &server.ResponsePermission{MaxMsgs: 1, Expires: time.Minute}
		}
	}
	add(topology.Bus, "IN_PROCESS", gatewayRights(c))
	for _, unit := range c.Units {
		if unit.Remote {
			add(config.RemoteSite(unit.Name), "LEAFNODE", ambulanceRights(unit.Name))
		}
	}
	return all
}
