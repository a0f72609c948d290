      *> SPDX-License-Identifier: MIT
      *> Draws the next invoice number from a data area.
      *>   cobc -x -fstatic-call invoice.cob \
      *>     -I "$(pkg-config --variable=copydir objlock-compat)" \
      *>     $(pkg-config --libs objlock-compat)
      *>   objlock cl -c 'CRTDTAARA QGPL/INVOICE *DEC 9 SYNC(*YES)'
      *>   ./invoice
       IDENTIFICATION DIVISION.
       PROGRAM-ID. INVOICE.
       DATA DIVISION.
       WORKING-STORAGE SECTION.
       COPY ERRC0100.
       COPY QCMDEXC.
       COPY OBJLKDTA.
       01  LAST-NUMBER                 PIC S9(9) COMP-3.
       01  SHOWN                       PIC Z(8)9.
       PROCEDURE DIVISION.
      *> With no bytes provided, a failure ends the program, with its
      *> message. The end of the program also frees the lock.
           MOVE 0 TO ERRC-BYTES-PROVIDED
           MOVE "ALCOBJ ((QGPL/INVOICE *DTAARA *EXCLRD))"
             TO QCMDEXC-COMMAND
           CALL "QCMDEXC" USING QCMDEXC-COMMAND QCMDEXC-LENGTH

           MOVE "INVOICE" TO DTAARA-NAME
           MOVE "QGPL" TO DTAARA-LIBRARY
           MOVE "*DEC" TO DTAARA-TYPE
           MOVE 9 TO DTAARA-LENGTH
           CALL "objlock_retrieve_data_area"
               USING OBJLOCK-DATA-AREA LAST-NUMBER ERRC0100
           ADD 1 TO LAST-NUMBER
           CALL "objlock_change_data_area"
               USING OBJLOCK-DATA-AREA LAST-NUMBER ERRC0100

           MOVE "DLCOBJ ((QGPL/INVOICE *DTAARA *EXCLRD))"
             TO QCMDEXC-COMMAND
           CALL "QCMDEXC" USING QCMDEXC-COMMAND QCMDEXC-LENGTH
           MOVE LAST-NUMBER TO SHOWN
           DISPLAY "Invoice " FUNCTION TRIM(SHOWN)
           STOP RUN.
