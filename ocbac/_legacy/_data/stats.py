from ocbac._io import SampleStats as SampleStats
