"""How well does it follow objects?"""
