"""How well does it read drawings, and does it know when it is wrong?"""
