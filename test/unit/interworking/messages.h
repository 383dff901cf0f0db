/* Messages in hex, from the ISUP message type (I_) or the TUP heading (T_) on. */
#pragma once

/* To the national number 12. `fixed` is connection, forward indicators, category and medium. */
#define ISUP_IAM_OF(fixed) "01" fixed "02 00 03 031021"
#define ISUP_IAM_WITH(fixed, optional) "01" fixed "02 05 03 031021" optional "00"
#define PLAIN "00 2001 0a 03"
#define FROM_TUP "00 4000 0a 03"
#define CALLING "0a 04 8317 4305" /* 345, restricted */

/* An ordinary call */
#define I_IAM ISUP_IAM_OF(PLAIN)
#define I_ACM "06 0600 00"
#define I_ANM "09 00"
#define I_REL(location_and_cause) "0c 0200 02" location_and_cause
#define I_RLC "10 00"
#define I_SUS "0d 01 00"
#define I_RES "0e 01 00"
#define I_FOT "08 00"
#define I_RSC "12"
#define T_IAM "11 0a 0224 21"
#define T_ACM "14 25"
#define T_ANC "16"
#define T_CBK "36"
#define T_CLF "46"
#define T_RAN "56"
#define T_FOT "66"
#define T_RLG "17"
#define T_CFL "55"
#define T_RSC "77"
