"""The matchers of Wang, Guo, Liu, Li and Guo, which compare pitch frame by frame."""
