"""Running a plan on real processes: launch, supervision and verification."""
