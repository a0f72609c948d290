      *> SPDX-License-Identifier: MIT
      *> Counts its calls, answers, and then ends as it is told to.
       IDENTIFICATION DIVISION.
       PROGRAM-ID. TALLY.
       ENVIRONMENT DIVISION.
       INPUT-OUTPUT SECTION.
       FILE-CONTROL.
           SELECT NOTES ASSIGN "notes" ORGANIZATION LINE SEQUENTIAL.
       DATA DIVISION.
       FILE SECTION.
       FD NOTES.
       01 NOTE-LINE PIC X(5).
       WORKING-STORAGE SECTION.
       01 CALLS PIC 9(4) VALUE 0.
       01 SLOTS.
          05 SLOT PIC X OCCURS 2.
       01 PLACE PIC 9 VALUE 3.
       01 CL-TEXT PIC X(40) VALUE "CHKOBJ QTEMP/ABSENT *DTAARA".
       01 CL-LENGTH PIC S9(10)V9(5) COMP-3 VALUE 40.
       LINKAGE SECTION.
       01 ENDING PIC X(5).
       01 AMOUNT PIC S9(5)V99 COMP-3.
       01 COUNTED PIC S9(9) BINARY.
       PROCEDURE DIVISION USING ENDING AMOUNT COUNTED.
           ADD 1 TO CALLS
           IF AMOUNT IS NOT OMITTED
               MULTIPLY -1.5 BY AMOUNT
           END-IF
           IF COUNTED IS OMITTED
               DISPLAY "call " CALLS
           ELSE
               MOVE CALLS TO COUNTED
           END-IF
           EVALUATE ENDING
           WHEN "OPEN"
               OPEN OUTPUT NOTES
               WRITE NOTE-LINE FROM "noted"
           WHEN "STOP"
               STOP RUN
           WHEN "FAIL"
               CALL "QCMDEXC" USING CL-TEXT CL-LENGTH
               DISPLAY "went on"
           WHEN "WRONG"
               MOVE "X" TO SLOT(PLACE)
           END-EVALUATE
           GOBACK.
