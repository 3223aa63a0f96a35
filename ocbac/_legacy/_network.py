from ocbac.problems._network import Network as Network
