from django import forms

from indexadmin.indices.deciding.correction import drafting
from indexadmin.indices.deciding.correction.content import MEASURES
from indexadmin.indices.deciding.operations import ChooseMeasure


class ChooseCorrection(ChooseMeasure):
    url_name = "choose-correction"
    route = "proposals/<int:pk>/correction/"
    service = staticmethod(drafting.choose)

    measure = forms.ChoiceField(choices=list(MEASURES.items()), widget=forms.RadioSelect)
