"""What the analysis panels share. Each of these classes adds one job to the one before.

loading      `TablePanel`: gets a table in, and makes the controls follow it
saving       `SavingPanel`: Save, Open, and the work that is offered back
answering    `AnsweringPanel`: the questions, the errors and the answer
exporting    `AnalysisPanel`: the code, the downloads and the report
"""
