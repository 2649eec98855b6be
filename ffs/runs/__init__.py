"""Run folders: what was asked, the work so far, and the result.

files -> packs -> checkpoints, results -> folder
"""
