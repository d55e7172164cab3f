package services

import (
	"context"

	"plethora/contracts"
	"plethora/estimation"
	"plethora/filtering"
	"plethora/quality"
)

func runFiltering(ctx context.Context, s *service) error {
	return runStage[contracts.Frame, contracts.Wave](ctx, s, filtering.New)
}

func runEstimation(ctx context.Context, s *service) error {
	return runStage[contracts.Wave, contracts.Estimate](ctx, s, estimation.New)
}

func runQuality(ctx context.Context, s *service) error {
	profiles, err := s.Config.profiles()
	if err != nil {
		return err
	}
	return runStage[contracts.Estimate, contracts.Reading](ctx, s, func() *quality.Judge { return quality.New(profiles) })
}
