      *> SPDX-License-Identifier: MIT
      *> Runs each of its arguments as a CL command.
       IDENTIFICATION DIVISION.
       PROGRAM-ID. RUNNER.
       DATA DIVISION.
       WORKING-STORAGE SECTION.
       01 LEFT-OVER PIC 9(4).
       01 CL-TEXT PIC X(200).
       01 CL-LENGTH PIC S9(10)V9(5) COMP-3 VALUE 200.
       PROCEDURE DIVISION.
           ACCEPT LEFT-OVER FROM ARGUMENT-NUMBER
           PERFORM LEFT-OVER TIMES
               ACCEPT CL-TEXT FROM ARGUMENT-VALUE
               CALL "QCMDEXC" USING CL-TEXT CL-LENGTH
           END-PERFORM
           DISPLAY "main ends"
           STOP RUN.
