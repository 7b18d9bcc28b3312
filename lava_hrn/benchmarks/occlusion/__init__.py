"""Does it cope with occlusion, tilt and mirroring?"""
