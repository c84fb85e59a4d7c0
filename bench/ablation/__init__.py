"""What each stage and device of the default method earns."""
