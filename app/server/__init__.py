"""What the host allows, and what all visitors share: admission, memory, compiling and workers."""
