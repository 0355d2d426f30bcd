"""Every figure of Orizaga and Witelski's paper, computed again."""
