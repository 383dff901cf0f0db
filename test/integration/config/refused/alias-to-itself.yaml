version: 1
networks: &all {home: *all}
