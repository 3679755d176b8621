"""Laws and curves, and the calculus that derives every function from one formula."""
