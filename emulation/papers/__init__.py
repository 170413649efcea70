"""One module per paper: how its planner's answer is shown, and our figures beside the published."""
