version: 1
networks:
  home:
    point_code: 1
  	variant: itu
