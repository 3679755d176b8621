"""The calculus that derives every function of a law from one formula."""
