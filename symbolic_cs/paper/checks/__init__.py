"""Each printed value beside the derived one."""
