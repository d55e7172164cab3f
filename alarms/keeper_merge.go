package alarms

import (
	"bytes"
	"encoding/json"
	"reflect"
	"slices"
	"time"

	"plethora/contracts"
)

// This file merges two copies of saved values against the one that both came from.
// It goes by types alone, so a field that is added to a bed or a stay needs no rule here.

// mergeFields gives the struct ours each change that theirs has made to base. All three
// are pointers. It returns the fields that both have changed differently, which stay ours.
func mergeFields(base, ours, theirs any, except ...string) (conflicts []string) {
	return mergeStruct(reflect.ValueOf(base).Elem(), reflect.ValueOf(ours).Elem(), reflect.ValueOf(theirs).Elem(), except)
}

func mergeStruct(base, ours, theirs reflect.Value, except []string) (conflicts []string) {
	for i := range ours.NumField() {
		field, b, o, t := ours.Type().Field(i), base.Field(i), ours.Field(i), theirs.Field(i)
		switch {
		case slices.Contains(except, field.Name):
		// Any other struct, such as a patient's identity, makes sense only as a whole.
		case field.Anonymous && o.Kind() == reflect.Struct, field.IsExported() && field.Type == reflect.TypeFor[contracts.Settings]():
			conflicts = append(conflicts, mergeStruct(b, o, t, nil)...)
		case !field.IsExported(), same(t, b), same(t, o):
		case same(o, b):
			o.Set(t)
		case o.Kind() == reflect.Slice:
			o.Set(mergeList(b, o, t))
		case field.Type != reflect.TypeFor[time.Duration](): // of two moments, either will do
			conflicts = append(conflicts, field.Name)
		}
	}
	return conflicts
}

// mergeList has what either has added to base, and not what either has removed.
func mergeList(base, ours, theirs reflect.Value) reflect.Value {
	has := func(list, item reflect.Value) bool {
		for _, other := range list.Seq2() {
			if same(item, other) {
				return true
			}
		}
		return false
	}
	merged := reflect.Zero(ours.Type())
	for _, item := range ours.Seq2() {
		if has(theirs, item) || !has(base, item) {
			merged = reflect.Append(merged, item)
		}
	}
	for _, item := range theirs.Seq2() {
		if !has(ours, item) && !has(base, item) {
			merged = reflect.Append(merged, item)
		}
	}
	return merged
}

// same says whether two values would be saved alike.
func same(a, b reflect.Value) bool {
	x, _ := json.Marshal(a.Interface()) // as for a save
	y, _ := json.Marshal(b.Interface())
	return bytes.Equal(x, y)
}

// shiftMoments moves every saved moment in a value onto another clock. 0 stands for none.
func shiftMoments(v reflect.Value, by time.Duration) {
	switch {
	case v.Type() == reflect.TypeFor[time.Duration]() && v.Int() != 0:
		v.SetInt(v.Int() + int64(by))
	case v.Kind() == reflect.Pointer && !v.IsNil():
		shiftMoments(v.Elem(), by)
	case v.Kind() == reflect.Slice:
		for _, item := range v.Seq2() {
			shiftMoments(item, by)
		}
	case v.Kind() == reflect.Struct:
		for i := range v.NumField() {
			if field := v.Type().Field(i); field.IsExported() || field.Anonymous && field.Type.Kind() == reflect.Struct {
				shiftMoments(v.Field(i), by)
			}
		}
	}
}
