"""What each method's report says. Its template calls these in turn, and shows what they give.

first_page   the title, the open questions, the answer, one chart, and the verdict
telling      tables and notes in plain words, and the terms that a page has used
references   the works that the paragraphs of methods cite
"""
