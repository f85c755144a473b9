state: [terrain_m, diffraction_db]
status direction: [terrain_m, diffraction_db]
