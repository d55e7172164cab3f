package station

import (
	"maps"
	"slices"

	"plethora/contracts"
	"plethora/internal/users"
)

// userView is a user without secrets.
type userView struct {
	Name   string     `json:"name"`
	Role   users.Role `json:"role"`
	Units  []string   `json:"units"`
	Tokens []string   `json:"tokens,omitempty"`
}

func viewOfUser(u *users.User) userView {
	return userView{u.Name, u.Role, append([]string{}, u.Units...), slices.Sorted(maps.Keys(u.Tokens))}
}

func (s *Station) listUsers(c *call) error {
	views := []userView{}
	for _, u := range s.access.users() {
		if c.user.Covers(u) {
			views = append(views, viewOfUser(u))
		}
	}
	return c.reply(views)
}

func (s *Station) putUser(c *call) error {
	var given struct {
		Role     users.Role `json:"role"`
		Units    []string   `json:"units"`
		Password string     `json:"password"`
	}
	if err := c.decode(&given); err != nil {
		return err
	}
	user := &users.User{Name: c.PathValue("name"), Role: given.Role, Units: given.Units}
	err := user.Validate()
	if err == nil && given.Password != "" {
		user.Password, err = users.HashPassword(given.Password)
	}
	switch {
	case err != nil:
		return invalid("%v", err)
	case given.Units == nil:
		return invalid("give units: their names, or [] for all")
	case !c.user.Covers(user):
		return forbidden("%s cannot grant access beyond their own units", c.user.Name)
	}
	err = s.changeUser(c, func(list users.List, old *users.User) (users.List, error) {
		if old == nil {
			return append(list, user), nil
		}
		user.Tokens = old.Tokens
		if user.Password == "" {
			user.Password = old.Password
		}
		*old = *user
		return list, nil
	})
	if err != nil {
		return err
	}
	return c.reply(viewOfUser(user))
}

func (s *Station) deleteUser(c *call) error {
	err := s.changeUser(c, func(list users.List, old *users.User) (users.List, error) {
		if old == nil {
			return nil, notFound("there is no such user")
		}
		return list.Without(old.Name), nil
	})
	if err != nil {
		return err
	}
	return c.noContent()
}

// changeUser applies a change to the user that the path names, who may not exist yet.
func (s *Station) changeUser(c *call, change func(list users.List, old *users.User) (users.List, error)) error {
	if c.user == localOperator {
		return forbidden(`add the first user with "plethora users add"`)
	}
	name := c.PathValue("name")
	err := users.Update(s.options.Data, func(list users.List) (users.List, error) {
		old := list.Find(name)
		if old != nil && !c.user.Covers(old) {
			return nil, forbidden("%s has units beyond those of %s", old.Name, c.user.Name)
		}
		list, err := change(list, old)
		if err == nil && !slices.ContainsFunc(list, func(u *users.User) bool { return u.Has(users.Administrator) }) {
			err = &contracts.Refusal{Code: contracts.Conflict, Why: "that would leave no administrator; add another first"}
		}
		return list, err
	})
	if err == nil {
		s.options.Log.Info("user changed", "user", name, "method", c.Method, "by", c.user.Name)
	}
	return err
}
