"""Do spikes cost accuracy, and what would they cost on a chip?"""
