"""What an owner would earn by acting on its incentive, found by clearing again."""
