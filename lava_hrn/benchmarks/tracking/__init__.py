"""How well does it track a camera?"""
