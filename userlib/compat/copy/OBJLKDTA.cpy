      *> SPDX-License-Identifier: MIT
      *> CALL "objlock_retrieve_data_area" or "objlock_change_data_area"
      *>     USING OBJLOCK-DATA-AREA field ERRC0100
      *> TYPE, LENGTH and DECIMALS describe the field: *CHAR or *LGL is
      *> PIC X, and *DEC is signed COMP-3 with LENGTH digits in all.
      *> Unless START is 0, the field stands for a substring from there.
       01  OBJLOCK-DATA-AREA.
           05  DTAARA-NAME             PIC X(10).
           05  DTAARA-LIBRARY          PIC X(10) VALUE "*LIBL".
           05  DTAARA-TYPE             PIC X(10) VALUE "*CHAR".
           05  FILLER                  PIC X(2)  VALUE SPACES.
           05  DTAARA-LENGTH           BINARY-LONG VALUE 0.
           05  DTAARA-DECIMALS         BINARY-LONG VALUE 0.
           05  DTAARA-START            BINARY-LONG VALUE 0.
