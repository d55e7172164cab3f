package station

import (
	"cmp"
	"fmt"
	"net/http"
	"slices"
	"strings"

	"plethora/contracts"
	"plethora/internal/users"
)

const (
	unitPath = "/api/v1/units/{unit}"
	bedPath  = unitPath + "/beds/{bed}"
	// anybody is the role of a route that needs no log-in.
	anybody users.Role = ""
)

// route is one operation of the API. Before serve is called, the user has the
// role, and the {unit} and {bed} of the pattern exist and are the user's to see.
type route struct {
	pattern string
	role    users.Role
	serve   func(*call) error
}

// routes is the whole API. A test holds openapi.yaml to it.
func (s *Station) routes() []route {
	return slices.Concat([]route{
		{"GET /healthz", anybody, s.healthz},
		{"GET /metrics", users.Viewer, s.metrics},
		{"GET /api/v1/openapi.yaml", anybody, serveOpenAPI},
		{"GET /api/v1/session", users.Viewer, s.getSession},
		{"POST /api/v1/session", anybody, s.logIn},
		{"DELETE /api/v1/session", anybody, s.logOut},
		{"PUT /api/v1/session/password", users.Viewer, s.changePassword},
		{"POST /api/v1/patients/search", users.Viewer, s.findPatients},
		{"GET " + unitPath + "/handover", users.Viewer, s.handover},
		{"GET " + unitPath + "/alarms", users.Viewer, s.alarmHistory},
		{"GET /api/v1/system", users.Viewer, s.getSystem},
		{"GET /api/v1/presets", users.Viewer, s.getPresets},
		{"GET /api/v1/beds", users.Viewer, s.listBeds},
		{"GET /api/v1/units", users.Viewer, s.listUnits},
		{"GET " + unitPath, users.Viewer, s.getUnit},
		{"GET " + unitPath + "/arrivals", users.Clinician, s.listArrivals},
		{"GET " + bedPath, users.Viewer, s.getBed},
		{"GET /api/v1/live", users.Viewer, s.live},
		{"POST /api/v1/watching", users.Viewer, s.confirmWatching},
		{"POST /api/v1/loudspeaker/pause", users.Clinician, s.pauseLoudspeaker},
		{"POST /api/v1/loudspeaker/unpause", users.Clinician, s.unpauseLoudspeaker},
		{"GET /api/v1/users", users.Administrator, s.listUsers},
		{"PUT /api/v1/users/{name}", users.Administrator, s.putUser},
		{"DELETE /api/v1/users/{name}", users.Administrator, s.deleteUser},
	}, s.commandRoutes(), s.shiftRoutes(), s.reviewRoutes())
}

func (s *Station) handler() http.Handler {
	mux := http.NewServeMux()
	for _, r := range s.routes() {
		mux.HandleFunc(r.pattern, func(w http.ResponseWriter, request *http.Request) {
			c := &call{Request: request, w: w}
			err := s.authorise(c, r.role)
			if err == nil {
				err = r.serve(c)
			}
			if err != nil {
				s.refuse(w, r.pattern, err)
			}
		})
	}
	addPage(mux)
	addManual(mux)
	mux.HandleFunc("/", func(w http.ResponseWriter, r *http.Request) { s.refuse(w, "/", noRoute(mux, w, r)) })
	return s.guard(mux)
}

func noRoute(mux *http.ServeMux, w http.ResponseWriter, r *http.Request) error {
	var allowed []string
	for _, method := range []string{http.MethodGet, http.MethodPost, http.MethodPut, http.MethodDelete} {
		if _, pattern := mux.Handler(&http.Request{Method: method, URL: r.URL}); pattern != "/" {
			allowed = append(allowed, method)
		}
	}
	if len(allowed) == 0 {
		return notFound("there is no such route; /api/v1/openapi.yaml lists them all")
	}
	w.Header().Set("Allow", strings.Join(allowed, ", "))
	return &problem{http.StatusMethodNotAllowed, "wrong_method", "use " + strings.Join(allowed, " or ") + " for this route"}
}

// authorise fills in who calls and about what, or says why the call is refused.
func (s *Station) authorise(c *call, role users.Role) (err error) {
	if role == anybody {
		return nil
	}
	c.user = s.access.identify(c.Request)
	if c.user == nil {
		c.w.Header().Set("WWW-Authenticate", `Bearer realm="plethora"`)
		return &problem{http.StatusUnauthorized, "unauthenticated", `log in, or send an API token as "Authorization: Bearer TOKEN"`}
	}
	if !c.user.Has(role) {
		return forbidden("this needs the role %s, and %s has the role %s", role, c.user.Name, c.user.Role)
	}
	if name := c.PathValue("unit"); name != "" {
		c.unit, err = s.unitFor(c.user, name)
		if err != nil {
			return err
		}
	}
	c.bed = c.PathValue("bed")
	if c.bed != "" && !c.unit.has(c.bed) && !c.readsNamedStay() {
		return notFound("%s has no bed %.140q", c.unit.name, c.bed)
	}
	return nil
}

func (s *Station) unitFor(user *users.User, name string) (*unit, error) {
	if !user.Sees(name) {
		return nil, forbidden("%s has no access to the unit %.140q", user.Name, name)
	}
	if u := s.layout.Load().byName[name]; u != nil {
		return u, nil
	}
	return nil, notFound("there is no unit %.140q; /api/v1/units lists them", name)
}

// chosenUnits returns the units named by the query's unit parameters or, if
// there are none, all that the user sees.
func (s *Station) chosenUnits(c *call) ([]*unit, error) {
	names := c.URL.Query()["unit"]
	for _, name := range names {
		if _, err := s.unitFor(c.user, name); err != nil {
			return nil, err
		}
	}
	return slices.DeleteFunc(slices.Clone(s.layout.Load().units), func(u *unit) bool {
		return !c.user.Sees(u.name) || len(names) > 0 && !slices.Contains(names, u.name)
	}), nil
}

func (s *Station) healthz(c *call) error {
	if s.options.Health != nil {
		if err := s.options.Health(); err != nil {
			return unavailable("%v", err)
		}
	}
	c.w.Header().Set("Content-Type", "text/plain; charset=utf-8")
	fmt.Fprintln(c.w, "ok")
	return nil
}

func (s *Station) getSystem(c *call) error { return c.reply(s.system()) }

func (s *Station) getPresets(c *call) error {
	return c.reply(map[string]any{"presets": append([]contracts.Settings{}, s.layout.Load().presets...), "ranges": contracts.SettingRanges})
}

func (s *Station) listBeds(c *call) error {
	units, err := s.chosenUnits(c)
	if err != nil {
		return err
	}
	beds := []bedView{}
	for _, u := range units {
		u.mu.Lock()
		beds = append(beds, u.bedViews(s.now(), true)...)
		u.mu.Unlock()
	}
	return c.reply(beds)
}

func (s *Station) listUnits(c *call) error {
	units, err := s.chosenUnits(c)
	if err != nil {
		return err
	}
	views := make([]unitView, len(units))
	for i, u := range units {
		views[i] = s.unitNow(u)
	}
	return c.reply(views)
}

func (s *Station) getUnit(c *call) error { return c.reply(s.unitNow(c.unit)) }

func (s *Station) getBed(c *call) error { return c.reply(s.bedNow(c.unit, c.bed)) }

func (s *Station) unitNow(u *unit) unitView {
	u.mu.Lock()
	defer u.mu.Unlock()
	return u.view(s.now())
}

func (s *Station) bedNow(u *unit, name string) bedView {
	u.mu.Lock()
	defer u.mu.Unlock()
	// A reload may have removed the bed since the request was admitted.
	return u.bedView(cmp.Or(u.byName[name], &bed{name: name}), s.now(), true)
}
