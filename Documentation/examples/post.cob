      * SPDX-License-Identifier: MIT
      * Adds a line to ledger.dat. It knows nothing of objlock, and
      * obeys its locks all the same once that file is bound.
       IDENTIFICATION DIVISION.
       PROGRAM-ID. POST.
       ENVIRONMENT DIVISION.
       INPUT-OUTPUT SECTION.
       FILE-CONTROL.
           SELECT LEDGER ASSIGN TO "ledger.dat"
               ORGANIZATION LINE SEQUENTIAL
               FILE STATUS LEDGER-STATUS.
       DATA DIVISION.
       FILE SECTION.
       FD  LEDGER.
       01  LEDGER-LINE                PIC X(40).
       WORKING-STORAGE SECTION.
       01  LEDGER-STATUS              PIC XX.
       PROCEDURE DIVISION.
           OPEN EXTEND LEDGER
           IF LEDGER-STATUS NOT = "00"
               DISPLAY "OPEN failed with file status " LEDGER-STATUS
               STOP RUN RETURNING 1
           END-IF
           WRITE LEDGER-LINE FROM "a new entry"
           CLOSE LEDGER
           STOP RUN.
